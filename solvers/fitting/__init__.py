"""From maintenance records to laws."""
