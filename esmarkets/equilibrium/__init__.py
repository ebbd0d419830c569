"""Games and bilevel problems: KKT conditions, reformulations and certificates."""
