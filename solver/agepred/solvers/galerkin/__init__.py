"""A method of high order in age, for studies whose rates are smooth. docs/method.md derives it."""
