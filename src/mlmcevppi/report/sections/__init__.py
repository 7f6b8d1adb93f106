"""The parts of the report, in the order of `page.py`."""
