"""``extremal report``: one self-contained page about one series."""
