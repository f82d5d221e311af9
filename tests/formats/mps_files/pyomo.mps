* Source:     Pyomo MPS Writer
* Format:     Free MPS
*
NAME mix
OBJSENSE
 MAX
ROWS
 N  o
 G  r_l_total_
 L  r_u_total_
 G  c_l_gap_
 E  c_e_ONE_VAR_CONSTANT
COLUMNS
     a o 3
     a r_l_total_ 1
     a r_u_total_ 1
     b o 2
     b r_l_total_ 1
     b r_u_total_ 1
     c o -1
     c r_l_total_ 1
     c r_u_total_ 1
     c c_l_gap_ 1
     d o 1
     e o 0.5
     e c_l_gap_ -1
     ONE_VAR_CONSTANT o 7
     ONE_VAR_CONSTANT c_e_ONE_VAR_CONSTANT 1
RHS
     RHS r_l_total_ 1
     RHS r_u_total_ 4
     RHS c_l_gap_ 0.5
     RHS c_e_ONE_VAR_CONSTANT 1
BOUNDS
 LO BOUND a 0
 UP BOUND a 3
 MI BOUND b
 UP BOUND b -1
 FR BOUND c
 LO BOUND d 2
 UP BOUND d 2
 LO BOUND e -2
 UP BOUND e -0.5
ENDATA
