"""What a power system is, and its readers. Data only: the algebra is in `power`."""
