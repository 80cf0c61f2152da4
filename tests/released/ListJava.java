import java.io.IOException;
import java.lang.reflect.Executable;
import java.lang.reflect.Field;
import java.lang.reflect.Member;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.lang.reflect.Type;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Lists the public API of the classes in a folder, which must be on the class path too. */
final class ListJava {
  private ListJava() {}

  public static void main(String[] arguments) throws IOException, ClassNotFoundException {
    Path root = Path.of(arguments[0]);
    try (Stream<Path> files = Files.walk(root)) {
      for (Path file : files.filter(it -> it.toString().endsWith(".class")).toList()) {
        String name = root.relativize(file).toString().replaceAll("\\.class$", "");
        ClassLoader loader = ListJava.class.getClassLoader();
        Class<?> type = Class.forName(name.replace('/', '.'), false, loader);
        if (isVisible(type) && !type.getName().startsWith("hubkey.internal.")) {
          describe(type);
        }
      }
    }
  }

  private static void describe(Class<?> type) {
    String path = type.getName();
    System.out.println(path);
    // Only the names, since `buf breaking` guards what is in them.
    if (type.getPackageName().endsWith(".v1")) {
      return;
    }
    if (!Modifier.isFinal(type.getModifiers()) && !type.isSealed()) {
      System.out.println(path + " can be extended");
    }
    describeParents(path, type);
    Stream.of(type.getConstructors()).forEach(it -> describeCall(path + signature(it), it));
    for (Field field : type.getFields()) {
      if (isOwn(field)) {
        System.out.println(name(path, field) + " is " + field.getGenericType().getTypeName());
      }
    }
    for (Method method : type.getMethods()) {
      if (isOwn(method)) {
        String call = name(path, method) + signature(method);
        describeCall(call, method);
        System.out.println(call + " returns " + method.getGenericReturnType().getTypeName());
        if (Modifier.isAbstract(method.getModifiers()) && !type.isSealed()) {
          System.out.println(path + " requires " + method.getName() + signature(method));
        }
      }
    }
  }

  private static void describeParents(String path, Class<?> type) {
    Stream.concat(Stream.ofNullable(type.getSuperclass()), Stream.of(type.getInterfaces()))
        .forEach(
            parent -> {
              if (isVisible(parent) && parent != Object.class) {
                System.out.println(path + " extends " + parent.getName());
              }
              describeParents(path, parent);
            });
  }

  private static void describeCall(String call, Executable executable) {
    System.out.println(call);
    for (Class<?> thrown : executable.getExceptionTypes()) {
      // Both lines, since Java also refuses to catch a checked exception that cannot be thrown.
      if (!RuntimeException.class.isAssignableFrom(thrown)) {
        System.out.println(call + " throws " + thrown.getName());
        System.out.println(call + " requires catching " + thrown.getName());
      }
    }
  }

  private static String name(String path, Member member) {
    return path + (Modifier.isStatic(member.getModifiers()) ? "." : "#") + member.getName();
  }

  private static String signature(Executable executable) {
    return Stream.of(executable.getGenericParameterTypes())
        .map(Type::getTypeName)
        .collect(Collectors.joining(", ", "(", executable.isVarArgs() ? "...)" : ")"));
  }

  private static boolean isOwn(Member member) {
    return member.getDeclaringClass().getName().startsWith("hubkey.") && !member.isSynthetic();
  }

  private static boolean isVisible(Class<?> type) {
    return type == null
        || (Modifier.isPublic(type.getModifiers()) && isVisible(type.getEnclosingClass()));
  }
}
