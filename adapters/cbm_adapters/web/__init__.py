"""The staff's page, the JSON API, and the endpoints for machines."""
