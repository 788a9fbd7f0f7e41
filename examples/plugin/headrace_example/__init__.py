"""A process, a flow method and a kind of criterion, as another agency would add them."""
