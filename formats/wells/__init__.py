"""The files that come with a well."""
