"""Signal logs, as modems, phones and survey tools write them."""
