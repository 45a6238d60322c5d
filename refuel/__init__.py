"""A study of how an airport should dispatch its refuelling vehicles."""
