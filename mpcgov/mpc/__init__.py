"""The model predictive controller: model, observer, problem, solvers and safeguards."""
