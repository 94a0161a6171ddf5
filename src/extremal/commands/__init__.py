"""The parts of the command line. They are no part of the public Python interface."""
