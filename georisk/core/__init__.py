"""The cost core: one correlation is one pure array function, in SI. Private."""
