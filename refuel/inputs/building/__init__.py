"""Building each kind of data: flights, the fleet, messages and the apron."""
