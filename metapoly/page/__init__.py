"""The page of `metapoly open`: a front end that holds no statistics and no reading rules."""
