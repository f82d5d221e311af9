*SENSE:Maximize
NAME          mix
ROWS
 N  OBJ
 G  low
 L  high
 G  gap
COLUMNS
    a         low        1.000000000000e+00
    a         high       1.000000000000e+00
    a         OBJ        3.000000000000e+00
    b         low        1.000000000000e+00
    b         high       1.000000000000e+00
    b         OBJ        2.000000000000e+00
    c         low        1.000000000000e+00
    c         high       1.000000000000e+00
    c         gap        1.000000000000e+00
    c         OBJ       -1.000000000000e+00
    d         OBJ        1.000000000000e+00
    e         gap       -1.000000000000e+00
    e         OBJ        5.000000000000e-01
RHS
    RHS       low        1.000000000000e+00
    RHS       high       4.000000000000e+00
    RHS       gap        5.000000000000e-01
BOUNDS
 UP BND       a          3.000000000000e+00
 MI BND       b       
 UP BND       b         -1.000000000000e+00
 FR BND       c       
 FX BND       d          2.000000000000e+00
 LO BND       e         -2.000000000000e+00
 UP BND       e         -5.000000000000e-01
ENDATA
