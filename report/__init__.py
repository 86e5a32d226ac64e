"""Pictures and the HTML report, made from datasets."""
