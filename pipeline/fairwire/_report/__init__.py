"""What each result says, and the media that show it.

Each result has one module, which words it as a `document.Report`. Each medium has one back end in
`media`, which lays out any report. To say something more, yield it in one of a report's sections.
"""
