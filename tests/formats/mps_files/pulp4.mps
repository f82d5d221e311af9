*SENSE:Maximize
NAME          mix
ROWS
 N  OBJ
 G  low
 L  high
 G  gap
COLUMNS
    a         low        1.000000000000e0
    a         high       1.000000000000e0
    a         OBJ       -3.000000000000e0
    b         low        1.000000000000e0
    b         high       1.000000000000e0
    b         OBJ       -2.000000000000e0
    c         low        1.000000000000e0
    c         high       1.000000000000e0
    c         gap        1.000000000000e0
    c         OBJ        1.000000000000e0
    d         OBJ       -1.000000000000e0
    e         gap       -1.000000000000e0
    e         OBJ       -5.000000000000e-1
RHS
    RHS       low        1.000000000000e0
    RHS       high       4.000000000000e0
    RHS       gap        5.000000000000e-1
BOUNDS
 UP BND       a          3.000000000000e0
 MI BND       b       
 UP BND       b         -1.000000000000e0
 FR BND       c       
 FX BND       d          2.000000000000e0
 LO BND       e         -2.000000000000e0
 UP BND       e         -5.000000000000e-1
ENDATA
