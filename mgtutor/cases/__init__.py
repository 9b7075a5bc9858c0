"""Cases: networks with their loads and generators, typed by hand or read from a file."""
