"""The steps that publish a result and write the report."""
