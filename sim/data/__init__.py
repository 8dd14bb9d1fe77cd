"""Reading data files and data frames into typed columns, and reading YAML files."""
