"""Translation of Simulink models to scenarios.

`files` reads the model, and `variables` evaluates its workspaces. `netlist` finds what drives each
input, and `rates` each block's sample time. `mapper` then applies the rules in `mapping`, which add
blocks to a `draft`. That gets its `subsystem_ports` and `names`, and `writing` turns it into YAML.
`translation` runs these steps.
"""

# What other folders may use:
__all__ = ["reference", "translation"]
