"""The `record-check` process, and the quick checks that other processes run."""
