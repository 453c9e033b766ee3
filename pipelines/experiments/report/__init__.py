"""What is shown of an experiment: tables, plots and the page that holds them."""
