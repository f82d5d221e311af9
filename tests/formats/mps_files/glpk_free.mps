* Problem:
* Class:      LP
* Rows:       2
* Columns:    5
* Non-zeros:  5
* Format:     Free MPS
*
NAME
ROWS
 N R0000000
 E total
 G gap
COLUMNS
 a R0000000 -3 total 1
 b R0000000 -2 total 1
 c R0000000 1 gap 1
 c total 1
 d R0000000 -1
 e R0000000 -0.5 gap -1
RHS
 RHS1 R0000000 -7 total 1
 RHS1 gap 0.5
RANGES
 RNG1 total 3
BOUNDS
 UP BND1 a 3
 MI BND1 b
 UP BND1 b -1
 FR BND1 c
 FX BND1 d 2
 LO BND1 e -2
 UP BND1 e -0.5
ENDATA
