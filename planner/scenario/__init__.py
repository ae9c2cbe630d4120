"""The settings of the studies, and a network together with them."""
