"""The mathematics: inventory models, cost tables, the evaluator and Pyomo formulations."""
