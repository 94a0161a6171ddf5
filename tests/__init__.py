"""A real package, so that a stray `tests` in site-packages cannot shadow `tests.support`."""
