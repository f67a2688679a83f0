"""Users' files to tidy tables.

Each input is a `declaration` of its columns and kinds of row, in the words of `vocabulary` and `cash_words`.
`files` opens any format as a grid of text, `reader` finds its sheet and header, and `values` parses cells.

- An input with ATMs and dates (`dated_inputs`) then goes through `layout`, which finds its columns, and
  `rows`, which makes its entries. `exports` adds up the withdrawals and the deposits, and `planner` makes
  sense of the balances, the visits and the weekly loads.
- The `register`, the `places` and the `travel_times` have no layouts to tell apart, and go through `columns`.
"""
