/* The peer: hypre's CG with one BoomerAMG V-cycle, on an exported matrix, to a relative residual of
 * 1e-8. Prints some of the keys of `spanwise solve --json`.
 *
 *   boomeramg MATRIX.mtx RHS.mtx AGGRESSIVE_LEVELS
 *
 * hypre's defaults are its recommended settings for 2D Laplacians: HMIS coarsening at a threshold
 * of 0.25, extended+i interpolation of at most 4 weights, and l1 Gauss-Seidel down and up. */

#include <HYPRE.h>
#include <HYPRE_krylov.h>
#include <HYPRE_parcsr_ls.h>
#include <stdio.h>
#include <stdlib.h>

static HYPRE_ParVector vector_of(int rows, const int *numbers, const double *values) {
    HYPRE_IJVector vector;
    void *object;
    HYPRE_IJVectorCreate(MPI_COMM_WORLD, 0, rows - 1, &vector);
    HYPRE_IJVectorSetObjectType(vector, HYPRE_PARCSR);
    HYPRE_IJVectorInitialize(vector);
    HYPRE_IJVectorSetValues(vector, rows, numbers, values);
    HYPRE_IJVectorAssemble(vector);
    HYPRE_IJVectorGetObject(vector, &object);
    return object;
}

/* Opens a Matrix Market file, and reads up to its line of sizes. */
static FILE *open_at_entries(const char *path, int *rows, int *entries) {
    FILE *file = fopen(path, "r");
    char line[1024] = "%";
    while (file && line[0] == '%' && fgets(line, sizeof line, file)) {}
    if (sscanf(line, "%d %*d %d", rows, entries) < 1) exit(2);
    return file;
}

int main(int count, char **arguments) {
    if (count != 4) return 2;
    int rows, entries;
    FILE *rhs_file = open_at_entries(arguments[2], &rows, &entries);
    FILE *file = open_at_entries(arguments[1], &rows, &entries);
    int *lengths = calloc(rows, sizeof(int)), *numbers = calloc(rows, sizeof(int));
    int *columns = calloc(entries, sizeof(int));
    double *values = calloc(entries, sizeof(double));
    double *rhs = calloc(rows, sizeof(double)), *zeros = calloc(rows, sizeof(double));
    /* An exported matrix comes row by row. */
    for (int at = 0, row; at < entries; at++) {
        if (fscanf(file, "%d %d %lf", &row, &columns[at], &values[at]) != 3) return 2;
        columns[at]--;
        lengths[row - 1]++;
    }
    for (int row = 0; row < rows; row++) {
        if (fscanf(rhs_file, "%lf", &rhs[row]) != 1) return 2;
        numbers[row] = row;
    }

    MPI_Init(&count, &arguments);
    HYPRE_Init();
    HYPRE_IJMatrix given;
    void *matrix;
    HYPRE_IJMatrixCreate(MPI_COMM_WORLD, 0, rows - 1, 0, rows - 1, &given);
    HYPRE_IJMatrixSetObjectType(given, HYPRE_PARCSR);
    HYPRE_IJMatrixInitialize(given);
    HYPRE_IJMatrixSetValues(given, rows, lengths, numbers, columns, values);
    HYPRE_IJMatrixAssemble(given);
    HYPRE_IJMatrixGetObject(given, &matrix);
    HYPRE_ParVector b = vector_of(rows, numbers, rhs), x = vector_of(rows, numbers, zeros);

    HYPRE_Solver cg, cycle;
    HYPRE_BoomerAMGCreate(&cycle);
    HYPRE_BoomerAMGSetTol(cycle, 0);
    HYPRE_BoomerAMGSetMaxIter(cycle, 1);
    HYPRE_BoomerAMGSetAggNumLevels(cycle, atoi(arguments[3]));
    HYPRE_ParCSRPCGCreate(MPI_COMM_WORLD, &cg);
    HYPRE_PCGSetTol(cg, 1e-8);
    HYPRE_PCGSetTwoNorm(cg, 1);
    HYPRE_ParCSRPCGSetPrecond(cg, HYPRE_BoomerAMGSolve, HYPRE_BoomerAMGSetup, cycle);

    double started = MPI_Wtime();
    HYPRE_ParCSRPCGSetup(cg, matrix, b, x);
    double ready = MPI_Wtime();
    HYPRE_ParCSRPCGSolve(cg, matrix, b, x);
    double finished = MPI_Wtime(), residual;
    int iterations;
    HYPRE_PCGGetNumIterations(cg, &iterations);
    HYPRE_PCGGetFinalRelativeResidualNorm(cg, &residual);
    printf("{\"iterations\": %d, \"residual\": %g, \"setup_seconds\": %g, \"solve_seconds\": %g}\n",
           iterations, residual, ready - started, finished - ready);
    HYPRE_Finalize();
    return MPI_Finalize();
}
