"""The assumptions of the theorems, tested on a scenario, and the certificate that follows from them."""
