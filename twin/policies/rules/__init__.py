"""What a review's rule can go by: the stock by age, a forecast, and the two put together."""
