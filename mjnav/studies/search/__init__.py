"""What `falsify` and `tune` share: the cases to search, the budget, and the search for a failing case."""
