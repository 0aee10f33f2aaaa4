"""Every option, declared once. `_runtime.options` has the mechanism.

To add an option to a verb, declare it here and add it to the function's signature.
`scripts/options_page.py` then renews the manual.
"""
