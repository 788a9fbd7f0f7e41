"""What every service builds on: the process definition, its context and the registries."""
