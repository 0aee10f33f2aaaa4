"""Results as tables and sentences for people. Each module returns parts for `layout.show`."""
