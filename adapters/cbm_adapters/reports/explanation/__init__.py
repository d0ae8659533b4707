"""The tables of `cbm explain`, for the terminal, the page and the spreadsheet."""
