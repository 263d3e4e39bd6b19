import java.util.Scanner;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.RecursiveAction;

/** Fibonacci with no cutoff on the JDK's pool. Each line of input asks for one run, which is answered in JSON. */
public final class Fib extends RecursiveAction {
  private final int n;
  // A field, because RecursiveTask would box every result.
  private int result;

  private Fib(int n) {
    this.n = n;
  }

  private static int fib(int n) {
    if (n < 2) return n;
    Fib left = new Fib(n - 1);
    left.fork();
    int right = fib(n - 2);
    left.join();
    return right + left.result;
  }

  @Override
  protected void compute() {
    result = fib(n);
  }

  public static void main(String[] args) {
    ForkJoinPool pool = new ForkJoinPool(Integer.parseInt(args[0]));
    for (Scanner input = new Scanner(System.in); input.hasNextInt(); ) {
      int n = input.nextInt();
      long start = System.nanoTime();
      // Not pool.invoke, which may put this thread to work as a third one.
      int result = CompletableFuture.supplyAsync(() -> fib(n), pool).join();
      System.out.println("{\"ms\":" + (System.nanoTime() - start) / 1e6 + ",\"result\":" + result + "}");
    }
  }
}
