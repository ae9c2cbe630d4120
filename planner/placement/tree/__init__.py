"""The exact programme that equips a tree from its leaves."""
