"""One job on many series. `runner` serves `for_each`, ``--by`` and ``extremal grid`` alike."""
