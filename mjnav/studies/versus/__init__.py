"""One scenario under several controllers."""
