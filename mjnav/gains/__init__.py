"""The gains of the law: their formulas, the values that a cruise speed derives, and advice on changing them."""
