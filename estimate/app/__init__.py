"""The browser app.

Each tab has one `State`. The page is drawn from it, and `estimate.assess` is called with it, so that what is
shown is what is fitted. The browser keeps no answers of its own.
"""
