"""Without this file, a child process would import the `tests` that pygeoapi 0.21 installs."""
