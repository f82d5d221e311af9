NAME        
OBJSENSE
  MAX
ROWS
 N  Obj     
 L  total   
 G  gap     
COLUMNS
    a         Obj       3
    a         total     1
    b         Obj       2
    b         total     1
    c         Obj       -1
    c         total     1
    c         gap       1
    d         Obj       1
    e         Obj       0.5
    e         gap       -1
RHS
    RHS_V     Obj       -7
    RHS_V     total     4
    RHS_V     gap       0.5
RANGES
    RANGE     total     3
BOUNDS
 UP BOUND     a         3
 MI BOUND     b       
 UP BOUND     b         -1
 FR BOUND     c       
 FX BOUND     d         2
 LO BOUND     e         -2
 UP BOUND     e         -0.5
ENDATA
