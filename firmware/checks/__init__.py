"""What ``make firmware`` checks: the C against the library, on the host and on a Cortex-M4F."""
