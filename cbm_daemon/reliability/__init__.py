"""Life laws, structures and estimators, as plain functions on arrays."""
