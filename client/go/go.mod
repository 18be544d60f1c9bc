module plbf.example/plbf

go 1.24
