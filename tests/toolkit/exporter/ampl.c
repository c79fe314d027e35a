/* With AMPL's solver library: `ampl MODEL X...` prints each function and its slope at the points.
   `ampl -s BINARY OPTION CODE MESSAGE MODEL [X]` writes a solution as a solver would. */
#include "asl.h"

int main(int argc, char **argv) {
    ASL *asl = ASL_alloc(ASL_read_fg);
    int writes = !strcmp(argv[1], "-s"), first = writes ? 6 : 1;
    fg_read(jac0dim(argv[first], (fint)strlen(argv[first])), 0);
    real x = 0, slope, duals[100] = {0};
    if (writes) {
        binary_nl = atoi(argv[2]);
        ampl_options[2] = atoi(argv[3]);
        solve_code = atoi(argv[4]);
        amplflag = 1;
        if (argc > 7) x = strtod(argv[7], 0);
        write_sol(argv[5], argc > 7 ? &x : 0, duals, 0);
        return 0;
    }
    for (int k = 2; k < argc; k++) {
        fint error = 0;
        x = strtod(argv[k], 0);
        for (int j = -1; j < n_con; j++) {
            real value = j < 0 ? objval(0, &x, &error) : conival(j, &x, &error);
            if (error) return 1;
            if (j < 0) objgrd(0, &x, &slope, &error);
            else congrd(j, &x, &slope, &error);
            printf("%.17g %.17g ", value, error ? NAN : slope);
            error = 0;
        }
        printf("\n");
    }
    return 0;
}
